//! Starts the station's page, before the station, so that a port in use is found at once.

use anyhow::{Result, anyhow};
use hearken_pages::station::StationPage;
use hearken_pages::{Server, Serving};
use hearken_project::Project;
use hearken_station::Config;
use hearken_station::internal::Watch;

/// In the station's folder.
const SECRET_FILE: &str = "page-secret";

pub struct Page {
    pub server: Server,
    pub watch: Watch,
}

/// `None` unless the settings ask for it.
pub fn serve(config: &Config) -> Result<Option<Page>> {
    let (Some(address), Some(dir)) = (&config.serve, &config.dir) else { return Ok(None) };
    let address = address.parse().map_err(|error| anyhow!("`serve`: {error}"))?;
    let mut serving = Serving::new(address).with_secret_file(dir.join(SECRET_FILE));
    if let Some(name) = &config.serve_host {
        serving = serving.with_host_name(name);
    }
    let (watch, project) = (Watch::default(), config.model.as_deref().and_then(Project::of_model));
    let site = StationPage::new(config.station_name(), watch.clone(), dir.clone(), project, config.zone()?);
    Ok(Some(Page { server: Server::start(&serving, site)?, watch }))
}
