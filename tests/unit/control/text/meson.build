tests = ['against_ldns', 'anchors', 'hints', 'reader']
test_needs = [dependency('zlib')]
