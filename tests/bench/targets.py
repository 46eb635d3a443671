"""A row of the report for a measure that has a peer."""

from sideslipd.version import is_compiled


def beside_peer(measure, form, ours, peer, most):
    """`most` is the target for the ratio. Only the compiled build is held to it."""
    target = (f"≤ {most} ×", ours <= most * peer) if is_compiled() else ("", None)
    return measure, f"{form.format(ours)}, {ours / peer:.2f} ×", form.format(peer), *target
