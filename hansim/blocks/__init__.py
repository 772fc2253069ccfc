"""hansim's own blocks: encoders, converters, the skin link and decoders."""
