#error "the dataplane must not use the libraries of the control plane"
