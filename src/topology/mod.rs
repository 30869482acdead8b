//! Vietoris-Rips persistence, and distances between diagrams and clouds.
