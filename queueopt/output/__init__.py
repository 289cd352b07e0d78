"""Every form in which a result leaves the program: text, tables, figures and pages."""
