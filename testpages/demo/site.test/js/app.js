new Image().src = "https://stats.test/visit.svg?page=" + encodeURIComponent(location.pathname);
