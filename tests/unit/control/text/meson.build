tests = ['against_ldns', 'hints', 'reader']
test_needs = [dependency('zlib')]
