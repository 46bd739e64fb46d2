"""`infer`, and the result that it gives."""
