cache: {sise: 1GB}
