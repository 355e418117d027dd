"""The page that links the reports of the demo."""
