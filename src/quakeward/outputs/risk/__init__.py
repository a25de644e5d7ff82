"""The folder of `quakeward risk`: its map, report and lists. Its GIS files come from the writers of a run."""
