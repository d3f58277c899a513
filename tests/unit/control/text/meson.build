tests = ['against_ldns', 'anchors', 'hints', 'reader', 'source']
test_needs = [dependency('zlib')]
