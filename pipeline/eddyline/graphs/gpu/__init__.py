"""V-FEC and T-FEC (Benachour et al.) as compute shaders, through wgpu."""
