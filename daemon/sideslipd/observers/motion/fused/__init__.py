"""The default sideslip observer. Start with observer.py."""
