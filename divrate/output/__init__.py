"""What people see: plots, tables and the report."""
