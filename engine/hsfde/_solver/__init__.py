"""How an equation is stepped: noise, switching, memory, the kernel and the ensemble."""
