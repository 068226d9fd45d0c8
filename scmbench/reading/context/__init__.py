"""What surrounds the meters: weather, prices, holidays, events and participants."""
