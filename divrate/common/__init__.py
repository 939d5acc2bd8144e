"""What every stage uses: array types, errors, checks, wording, colours and safe writing."""
