"""What pages have in common: state, background work, uploads and escaping."""
