"""From figures and tables to the PDF, the archive, the manifest and the comparison."""
