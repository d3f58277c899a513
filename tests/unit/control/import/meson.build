tests = ['clients', 'import']
