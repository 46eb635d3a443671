"""The papers' sideslip observers: `adaptive`, `linear` and `nonlinear`. Start with observer.py."""
