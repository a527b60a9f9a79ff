"""The functions that `import workbench` offers, and what they return."""
