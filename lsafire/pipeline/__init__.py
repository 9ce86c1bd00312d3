"""The jobs: each reads, computes and stores."""
