"""Problems, their answers, and the certificate that judges them."""
