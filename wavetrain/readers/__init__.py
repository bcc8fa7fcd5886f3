"""Users' files as they come. Import each reader from its own module, so that start-up is quick."""
