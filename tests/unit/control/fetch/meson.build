tests = ['fetch', 'tsig', 'xfr']
