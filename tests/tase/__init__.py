"""Chapter A and its appendices, rule by rule."""
