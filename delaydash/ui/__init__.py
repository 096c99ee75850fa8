"""The page: Panel serves it and HoloViews composes its plots. docs/architecture.md says how to add a view."""
