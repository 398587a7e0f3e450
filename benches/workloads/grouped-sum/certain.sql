with e as (select id, team, min(salary) as low, max(salary) as high, count(*) over (partition by id) = 1 as stays
           from 'employee.csv' group by id, team)
select team, '[' || sum(case when stays then low else 0 end) || ', ' || sum(high) || ']'
from e group by team having bool_or(stays)
