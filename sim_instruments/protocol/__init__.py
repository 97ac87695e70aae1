"""How simulated instruments talk: SCPI, sockets, GPIB adapters and VXI-11."""
