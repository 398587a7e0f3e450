select city, sum(amount) from 'clinics.csv' group by city
