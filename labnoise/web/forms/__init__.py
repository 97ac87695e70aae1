"""Forms for recipes, benches and manifests, made from the models that check those files."""
