"""What the command line writes: tables, figures and reports, and the folder that holds them."""
