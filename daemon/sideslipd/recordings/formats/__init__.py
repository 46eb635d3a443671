"""One module for each format. `common` and `through_python_can` hold what several of them share."""
