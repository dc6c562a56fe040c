# Settings for openapi-python-client; see scripts/sdk.
project_name_override: ninefold-client
package_name_override: ninefold_client
docstrings_on_attributes: true
literal_enums: true
use_path_prefixes_for_title_model_names: false
content_type_overrides:
  text/csv: application/octet-stream
