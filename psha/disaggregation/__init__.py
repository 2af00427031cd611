"""Which earthquakes make a site's hazard, and the spectrum to expect of them."""
