"""What a study's runs show: statistics, ranks, effort and reasons for caution."""
