"""The CAN interfaces, kept open through their faults. Start with link.py."""
