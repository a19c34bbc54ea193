"""The page that `hertzline serve` opens. It calls the public interface only."""
