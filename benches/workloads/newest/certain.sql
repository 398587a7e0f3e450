select id, arg_max(city, updated)
from (select id, city, updated from 'crm.csv' union all select id, city, updated from 'web.csv')
group by id
