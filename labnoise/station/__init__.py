"""An open bench: its lock, watchdog, signals, prompts, log and simulated rack."""
