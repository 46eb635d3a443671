"""A drive through the pipeline on its own clock: the driver, summary, comparison and plot."""
