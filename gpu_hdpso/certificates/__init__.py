"""Find lower bounds and proofs for an instance and a tour. docs/certificates.md has the methods."""
