"""Quality control after Nicolardi et al. 2010 and Cairns et al. 2008."""
