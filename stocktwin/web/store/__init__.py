"""What a served folder keeps."""
