! Prints the activity of water in NaCl brines. Needs `fastgamma export brine.json --name nacl --to fortran`.
program brine
  use nacl_module
  implicit none
  integer(c_size_t), parameter :: states = 3
  real(c_double) :: T(states), n(nacl_components, states), activity(nacl_components, states)
  integer(c_int) :: status(states)
  integer :: k

  T = 298.15_c_double
  n(1, :) = 1000 / 18.01528_c_double
  n(2, :) = [1, 3, 5]
  if (nacl_activity_batch(states, T, n, activity, status) /= nacl_ok) error stop "a state was refused"
  if (nacl_activity(T(1), n(:, 1), activity(:, 1)) /= nacl_ok) error stop "the first state was refused"
  do k = 1, states
    print "(i0, f15.12)", nint(n(2, k)), activity(1, k)
  end do
end program
