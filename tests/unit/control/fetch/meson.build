tests = ['fetch', 'xfr']
