FROM 'activity.csv' ORDER BY ALL
