"""From text or a workbook to a grid of cells."""
