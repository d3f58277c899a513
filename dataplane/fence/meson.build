fence = include_directories('.')
